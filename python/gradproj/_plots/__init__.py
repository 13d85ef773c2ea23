"""Pictures, drawn from arrays. matplotlib is optional, so they are imported on first use."""
