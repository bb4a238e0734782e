"""What depends on P alone: constants, the SDP and estimates."""
