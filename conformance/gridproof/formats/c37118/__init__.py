"""IEEE C37.118: PMUs, their receivers, captures and libraries."""
