"""What the user chose: the setting, the pins, the tabs' options, and their links."""
