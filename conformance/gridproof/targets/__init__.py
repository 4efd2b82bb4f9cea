"""From a TARGET or a file to a bench: profiles, manifests and the registry's type."""
