"""The paper's figures and claims, made with `run`, `Study` and `plot` as anyone's study is."""
