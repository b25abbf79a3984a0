"""Beat types: which beats are normal, supraventricular, ventricular or paced."""
