"""Section 8.1.1.2, General Capacity Testing Requirements."""
