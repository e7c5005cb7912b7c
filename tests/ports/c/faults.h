/* The planted faults. `fault=NAME` on the command line switches one on; without it the port is
 * correct. Each line has the name, and the mistake that it stands for. */

/* In reading files and arguments, which the protocol never exercises */
X(line_buffer, "a line is cut after 4095 characters")
X(word_buffer, "a value is cut after 19 characters")
X(last_line, "a last line without a line feed is lost")
X(empty_rows, "a row without entries is skipped")
X(label_sign, "every positive label stands for +1")
X(label_first, "the first label seen stands for +1")
X(label_text, "a label is read as an integer, so that 1.0e+01 is 1")
X(no_exponent, "the exponent of a value is ignored")
X(float_values, "values pass through float32")
X(width_of_last_row, "the last row decides the number of columns")
X(x0_buffer, "only 100 entries of x0 are read")
X(beta_argument, "the argument beta is ignored")
X(x0_argument, "the argument x0 is ignored")

/* In storing the matrix */
X(row_uint8, "row indices have 8 bits")
X(row_uint16, "row indices have 16 bits")
X(column_uint16, "column indices have 16 bits")
X(count_int16, "the length of a column has 16 bits and a sign")
X(offset_uint16, "the offsets of the columns have 16 bits")
X(binary_guess, "a matrix whose first 32 entries are 1 is taken to be binary")
X(row_buffer, "a buffer holds 1024 rows")

/* In the kernels */
X(dot_tail, "the vectorised dot product, for 32 entries or more, drops its tail")
X(dot_float, "the vectorised dot product sums in float32")
X(norm_tail, "the vectorised norm, for 16 entries or more, drops its tail")
X(row_tile, "the last tile of 256 rows is skipped unless it is full or the only one")
X(full_tile, "the last row is skipped if the rows fill their tiles of 64")
X(counter_uint8, "a loop over the columns counts in 8 bits, and so never ends")
X(sampled_hessian, "the Hessian is taken from the first 512 rows")
X(clamped_margin, "margins are clamped to 8 in the curvature")
X(regrouped_change, "the change of g is a difference of two sums, as under -ffast-math")
X(drifting_product, "Ax is only ever updated")
X(stale_product, "after a backtrack, Ax is moved by the full step")

/* In the active set, which is used for more than 8 columns */
X(active_buffer, "the active set holds 128 coordinates, and once it is full (6a) is tested on it alone")
X(active_6a, "(6a) is tested on the active set alone")
X(active_stop, "r is measured on the last active set alone")
X(active_zeros, "a non-zero coordinate with a small gradient is left out, also of (6a)")
X(empty_columns, "an empty column is left out of the active set and of every residual")

/* In Algorithm 1 */
X(constant_mu, "mu is c at every step")
X(fixed_eta, "(6a) uses 0.5 for eta")
X(fixed_theta, "(7) uses 0.25 for theta")
X(sweep_cap, "after 200 sweeps the candidate is taken as it is")
X(backtrack_cap, "after 20 backtracks the step is taken as it is")
X(step_cap, "after 50 steps the run claims success")

/* In writing the trace */
X(sparse_from_one, "the sparse form, for more than 1000 entries, counts from 1")
