"""Models that ask only for what the data can fix: a Kondo resonance, a vibronic ladder, a Coulomb diamond.

They work in meV, mV and K, find their own start, and need no solve. A new one is one file in this folder,
with a subclass of `base.LineShape`, which the `catalogue` finds.
"""
