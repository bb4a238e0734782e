"""One command a file: from the words on the line to what is said on the screen."""
