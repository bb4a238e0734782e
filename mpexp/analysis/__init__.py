"""Turn stored runs into tidy tables: select and group them, compute k(ε), and check their bounds."""
