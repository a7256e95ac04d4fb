"""What it means: read-out, planning, audit and fitting."""
