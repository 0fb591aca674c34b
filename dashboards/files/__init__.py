"""The gallery, downloads, saved results and the measured overlay."""
