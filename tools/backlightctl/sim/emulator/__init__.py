"""Official firmware images on rp2040py, with the bench on their pins."""
