"""What a DYNAMO listing means."""
