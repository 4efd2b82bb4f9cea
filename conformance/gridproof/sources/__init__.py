"""What acts on a device from outside its link: a source of test signals, and a control of its state."""
