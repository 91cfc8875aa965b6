rpcgate_layer(dialect rpcgate_core)
