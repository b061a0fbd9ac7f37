"""Pictures of readings, sweeps, corrections and the ball balancer."""
