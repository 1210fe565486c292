"""What every long computation shares: threads, the clock, progress, checkpoints and safe writes."""
