# The target vrrp-xdp-static links the product's objects again, with no shared library. The sources
# here take the place of what cannot be linked so. scripts/build-static builds it.
add_executable(vrrp-xdp-static EXCLUDE_FROM_ALL accounts.cpp fmt.cpp iconv.cpp sd_daemon.cpp toml.cpp
               $<TARGET_OBJECTS:vrrp_xdp_main>)
set_target_properties(vrrp-xdp-static PROPERTIES OUTPUT_NAME vrrp-xdp
                      RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/static)

# The headers must be read as the layers read them, but their shared libraries must not be linked.
foreach(library fmt::fmt tomlplusplus::tomlplusplus)
  foreach(property INCLUDE_DIRECTORIES COMPILE_DEFINITIONS COMPILE_OPTIONS)
    set_property(TARGET vrrp-xdp-static APPEND PROPERTY ${property}
                 $<TARGET_PROPERTY:${library},INTERFACE_${property}>)
  endforeach()
endforeach()

# For the same reason the layers are named by their files.
get_property(layers GLOBAL PROPERTY VRRP_XDP_LAYERS)
add_dependencies(vrrp-xdp-static ${layers})
list(TRANSFORM layers REPLACE ".+" "$<TARGET_FILE:\\0>" OUTPUT_VARIABLE archives)
set_property(TARGET vrrp-xdp-static PROPERTY LINK_DEPENDS ${archives})
target_link_libraries(vrrp-xdp-static PRIVATE -Wl,--start-group ${archives} -Wl,--end-group)
foreach(library libbpf libnl libcap libmd libseccomp libsodium)
  target_link_libraries(vrrp-xdp-static PRIVATE ${${library}_STATIC_LDFLAGS})
endforeach()

# A position-independent program is still loaded at a random address. The map tells
# scripts/build-static whose licences to ship.
target_link_options(vrrp-xdp-static PRIVATE -static-pie -s
                    LINKER:-Map=${CMAKE_CURRENT_BINARY_DIR}/link.map)
