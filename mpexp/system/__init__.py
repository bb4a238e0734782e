"""The machine: files, processes, threads and the screen."""
