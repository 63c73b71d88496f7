"""The web inbox: static pages over the native API, and the few routes that only they need."""
