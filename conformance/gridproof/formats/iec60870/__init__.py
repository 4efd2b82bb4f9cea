"""IEC 60870-5-4: outstations, captures and libraries."""
