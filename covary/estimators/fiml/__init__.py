"""Full-information maximum likelihood (FIML), for incomplete rows."""
