"""Settings → stored files: plan, resume, run, launch."""
