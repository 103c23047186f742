# SPDX-License-Identifier: BSD-2-Clause
# Sums the verdicts in freebsd.sh's log, and takes the skips out of the passes.

/^test result: / { passed += $4; failed += $6; skipped += $8 }
/\.\.\. ignored, left to / { skipped-- }
/SKIPPED [^ ]+: / { passed--; skipped++; notes = notes substr($0, index($0, "SKIPPED")) "\n" }
/^test .* \.\.\. FAILED$/ { notes = notes "FAILED " $2 "\n" }
/^exit status / { broken++; notes = notes $0 "\n" }

END {
	if (failed == 0)
		failed = broken
	printf "%s%d passed, %d failed, %d skipped\n", notes, passed, failed, skipped
	exit (failed > 0 || passed + skipped == 0)
}
