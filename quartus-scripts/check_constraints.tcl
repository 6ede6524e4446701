# For `quartus_sta -t`: fails if a pattern in top.sdc matches no register of the fitted design.
project_open top
create_timing_netlist
set file [open top.sdc]
set unmatched 0
foreach {_ pattern} [regexp -all -inline {get_registers \{([^\}]*)\}} [read $file]] {
  if {![info exists seen($pattern)] && [get_collection_size [get_registers -nowarn $pattern]] == 0} {
    post_message -type error "no register matches $pattern"
    incr unmatched
  }
  set seen($pattern) 1
}
close $file
delete_timing_netlist
project_close
if {$unmatched > 0} {
  qexit -error
}
