"""Turn command-line words, YAML files and Python dictionaries into checked settings, using Hydra."""
