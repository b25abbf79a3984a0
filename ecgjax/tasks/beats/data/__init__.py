"""What the beat typer learns from."""
