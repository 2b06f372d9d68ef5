"""Where orders meet: matching and nothing else."""
