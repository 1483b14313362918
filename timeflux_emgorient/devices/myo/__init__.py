"""The Thalmic Myo, through its USB dongle or native Bluetooth. See docs/myo.md."""
