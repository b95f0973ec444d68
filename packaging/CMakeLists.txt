include(GNUInstallDirs)
set(VRRP_XDP_UNIT_DIR lib/systemd/system CACHE STRING "Where the systemd unit is installed")
set(root ${PROJECT_SOURCE_DIR})

install(TARGETS vrrp-xdp)
install(DIRECTORY ${root}/providers/ USE_SOURCE_PERMISSIONS
        DESTINATION ${CMAKE_INSTALL_LIBEXECDIR}/vrrp-xdp)
install(FILES systemd/vrrp-xdp.service systemd/vrrp-xdp-arbiter.service
              systemd/vrrp-xdp-keepalived.service
        DESTINATION ${VRRP_XDP_UNIT_DIR})
install(FILES systemd/sysusers.conf RENAME vrrp-xdp.conf DESTINATION lib/sysusers.d)
install(FILES man/vrrp-xdp.8 DESTINATION ${CMAKE_INSTALL_MANDIR}/man8)
install(FILES man/vrrp-xdp.toml.5 DESTINATION ${CMAKE_INSTALL_MANDIR}/man5)
install(FILES completion/vrrp-xdp.bash RENAME vrrp-xdp
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(FILES vrrp-xdp.toml prometheus/vrrp-xdp.rules.yml DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
install(PROGRAMS conntrackd/conntrackd-hook DESTINATION ${CMAKE_INSTALL_LIBEXECDIR}/vrrp-xdp)
install(DIRECTORY conntrackd grafana DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples PATTERN *-hook EXCLUDE)
install(FILES ${root}/README.md TYPE DOC)
install(DIRECTORY ${root}/docs TYPE DOC)
