"""The scripts behind the accuracy figures of docs/validation.md."""
