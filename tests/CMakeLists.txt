find_package(GTest REQUIRED)
pkg_check_modules(libpcap REQUIRED IMPORTED_TARGET libpcap)
pkg_check_modules(libcrypto REQUIRED IMPORTED_TARGET libcrypto)  # A second SHA-1.

# Nobody ships these, and they build in half the time when several files are read as one.
set(CMAKE_UNITY_BUILD ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 12)

# The protocols alone, over a model of the kernel.
file(GLOB sources CONFIGURE_DEPENDS sim/protocol/*.cpp)
add_library(simulator STATIC ${sources})
target_include_directories(simulator PUBLIC .)
target_link_libraries(simulator PUBLIC vrrp_xdp_proto)
precompile_library_headers(simulator)

# The whole daemon, and the real BPF programs compiled as C, over a simulated operating system.
if(NOT VRRP_XDP_SANITIZE)
  enable_language(C)
  file(GLOB sources CONFIGURE_DEPENDS sim/bpf/*.cpp sim/system/*.cpp sim/cluster/*.cpp)
  add_library(bpf_for_host OBJECT sim/bpf/programs.c)
  target_include_directories(bpf_for_host PRIVATE .)
  target_link_libraries(bpf_for_host PRIVATE vrrp_xdp_map_layouts PkgConfig::libbpf)
  # The BPF build gives the warnings for this code.
  target_compile_options(bpf_for_host PRIVATE -O2 -w -fno-strict-aliasing)
  add_executable(simulate ${sources})
  target_include_directories(simulate PRIVATE .)
  target_compile_options(simulate PRIVATE -U_FORTIFY_SOURCE)  # Its longjmp cannot change stacks.
  target_link_libraries(simulate PRIVATE bpf_for_host vrrp_xdp_daemon vrrp_xdp_arbiter CLI11::CLI11)
  precompile_library_headers(simulate)
endif()

# test_program(FOLDER LIBRARY...) makes FOLDER_tests.
function(test_program folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(${folder}_tests ${sources})
  target_compile_options(${folder}_tests PRIVATE -O0)  # Test bodies are slow to optimise.
  target_include_directories(${folder}_tests PRIVATE .)
  target_link_libraries(${folder}_tests PRIVATE ${ARGN} GTest::gmock_main)
  precompile_library_headers(${folder}_tests <gmock/gmock.h>)
endfunction()

test_program(unit simulator vrrp_xdp_config PkgConfig::libpcap)
test_program(os vrrp_xdp_privileged)
test_program(bpf vrrp_xdp_vip vrrp_xdp_os PkgConfig::libcrypto)

if(NOT VRRP_XDP_SANITIZE)
  add_library(other_host MODULE preload/other_host.cpp)
  target_link_libraries(other_host PRIVATE ${CMAKE_DL_LIBS})
endif()

if(VRRP_XDP_SANITIZE)
  add_custom_target(fuzzers)
  file(GLOB targets CONFIGURE_DEPENDS fuzz/*.cpp)
  foreach(source ${targets})
    cmake_path(GET source STEM name)
    add_executable(fuzz_${name} ${source})
    target_link_libraries(fuzz_${name} PRIVATE simulator vrrp_xdp_config)
    target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer
                        LINKER:--defsym=LLVMFuzzerTestOneInput=fuzz_${name})
    add_dependencies(fuzzers fuzz_${name})
  endforeach()
endif()
