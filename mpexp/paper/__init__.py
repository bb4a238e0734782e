"""The paper's figures and claims, made with mpexp's public names alone, as anyone's study would be."""
