"""The kinds of study, a module each; `registry` lists them and `job` says what one provides."""
