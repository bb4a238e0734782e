"""The functions and classes that Python users call. They are all available as `mpexp.name`."""
