"""The tick loop, and the record that it leaves."""
