"""Scripts that learn the parameters which Precord ships."""
