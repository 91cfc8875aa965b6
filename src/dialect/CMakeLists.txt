rpcgate_layer(dialect rpcgate_codec)
