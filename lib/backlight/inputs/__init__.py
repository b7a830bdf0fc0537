"""What moves the light besides the console: the host's lines, buttons and sensors."""
