"""The transport tab: current, heating and distributions."""
