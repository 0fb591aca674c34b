"""The plain data of a solve, and its form as bytes. `amea.results` adds the warnings and the plots."""
