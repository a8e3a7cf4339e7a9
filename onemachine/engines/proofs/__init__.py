"""The provers behind `certify`. They only suggest steps; the verifier checks each one."""
