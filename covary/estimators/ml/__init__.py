"""Maximum likelihood (ML) for complete, multivariate normal data."""
