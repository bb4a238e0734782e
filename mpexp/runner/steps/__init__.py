"""Take the steps of one run, and measure the objective, the gap and the time of each."""
