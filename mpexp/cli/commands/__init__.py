"""The subcommands of `mpexp`, one in each file. Each turns parsed arguments into work and printed output."""
