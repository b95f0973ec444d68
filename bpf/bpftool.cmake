# Sets BPFTOOL to a bpftool that runs. Ubuntu's /usr/sbin/bpftool is a wrapper that works only with
# the linux-tools of the running kernel, but those of any kernel can make a skeleton.
find_program(BPFTOOL NAMES bpftool HINTS /usr/sbin)
file(GLOB linux_tools /usr/lib/linux-tools/*/bpftool)
list(SORT linux_tools COMPARE NATURAL ORDER DESCENDING)
foreach(candidate ${BPFTOOL} ${linux_tools})
  execute_process(COMMAND ${candidate} version RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  if(status EQUAL 0)
    set(BPFTOOL ${candidate})
    return()
  endif()
endforeach()
message(FATAL_ERROR "There is no bpftool that runs. Install bpftool, or on Ubuntu linux-tools-generic.")
