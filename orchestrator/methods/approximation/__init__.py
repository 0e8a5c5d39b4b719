"""The methods form, sorm and response_surface, which approximate the failure surface, and their parts."""
