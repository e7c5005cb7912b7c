"""The experiments of the paper's Section 5: Tables 2 to 4 and Figure 2."""
