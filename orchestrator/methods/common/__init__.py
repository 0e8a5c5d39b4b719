"""The parts that several families of methods use. No module here is a method."""
