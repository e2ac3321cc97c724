"""What the computer's clock tells of a stream: its true rate, and its pauses."""
